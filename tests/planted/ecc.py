from architectures.ecc import Ecc
from architectures.ecc.server import Server


class SpareNotFilled(Server):
    async def survey(self, span):
        return ()


class WriteBackToFirstWord(Server):
    async def correct(self, address, word):
        await super().correct(address - address % self.block_words, word)


class Buggy(Ecc):
    bug: str

    def server(self, block_size):
        return globals()[self.bug](self, block_size)


BUGS = {
    f"ecc: {name}": {
        "architecture": Buggy(bug=part.__name__, spares=spares),
        "workload": {"rate": "20/s", "blocks": 2, "reads": 0.7},
    }
    for name, part, spares in [
        ("the spare is not filled", SpareNotFilled, 1),
        ("a correction goes to the wrong word", WriteBackToFirstWord, 0),
    ]
}
