from fts.cli.options import Json
from fts.cli.output import present


def command(as_json: Json = False) -> None:
    """Show the architectures, workloads and examples."""
    from fts.report.inventory import show_catalogue
    from fts.scenario.catalogue import catalogue

    present(catalogue(), show_catalogue, as_json)
