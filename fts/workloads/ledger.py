"""The ledger: transfers between accounts. A transfer is not idempotent, so a second execution shows."""

import struct
from random import Random

from pydantic import Field

from faultinject.spec import Probability
from fts.machine.component import numbered
from fts.machine.message import Value
from fts.workloads.hosted import HostedWorkload

_BALANCE = struct.Struct(">Q")
_OPENING_BALANCE = 10**9


class Ledger(HostedWorkload):
    """Transfers between accounts, and balance enquiries."""

    commutative = True

    accounts: int = Field(16, ge=2, le=100_000)
    """Accounts in each book."""
    books: int = Field(1, ge=1, le=64)
    """Independent ledgers. Each is a unit of service."""
    reads: Probability = 0.2
    """The share of requests that only ask for a balance."""

    @property
    def units(self) -> tuple[str, ...]:
        return numbered("book", self.books)

    def draw(self, index: int, random: Random) -> tuple[str, Value]:
        book, account = f"book{index % self.books}", random.randrange(self.accounts)
        if random.random() < self.reads:
            return book, ("balance", account)
        other = (account + random.randrange(1, self.accounts)) % self.accounts
        return book, ("transfer", account, other, random.randrange(1, 1000))

    def updates(self, operation: Value) -> bool:
        return bool(operation[0] == "transfer")

    def initial_data(self) -> bytes:
        return _BALANCE.pack(_OPENING_BALANCE) * self.accounts

    def apply(self, data: memoryview, operation: Value) -> Value:
        if operation[0] == "balance":
            return self._credit(data, operation[1], 0)
        _, payer, payee, amount = operation
        return self._credit(data, payer, -amount), self._credit(data, payee, amount)

    def _credit(self, data: memoryview, account: int, amount: int) -> int:
        offset = account % self.accounts * _BALANCE.size
        balance: int = (_BALANCE.unpack_from(data, offset)[0] + amount) % 2**64
        _BALANCE.pack_into(data, offset, balance)
        return balance
