// Each plot is followed by its figure, as JSON.
for (const plot of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  const small = plot.closest(".panels") !== null;
  Plotly.newPlot(plot, data, layout, {
    responsive: true,
    typesetMath: false,
    displaylogo: false,
    displayModeBar: small ? false : "hover",
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    doubleClick: "reset",
  });
  for (const button of plot.closest("figure").querySelectorAll("button[data-start]")) {
    const range = [Number(button.dataset.start), Number(button.dataset.end)];
    button.addEventListener("click", () => Plotly.relayout(plot, { "xaxis.range": [...range] }));
  }
}
