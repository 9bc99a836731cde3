"""Duplicate suppression for a server whose requests take time."""

from collections.abc import Awaitable, Callable

from fts import Request, Value
from fts.workloads import SavedReplies

_UNDER_WAY = object()


class AtMostOnce:
    def __init__(self, execute: Callable[[Request], Awaitable[Value]]) -> None:
        self._execute = execute
        self._replies = SavedReplies()

    async def reply_to(self, request: Request) -> Value:
        """A duplicate gets the saved reply; or None if that is still to come, or nobody waits for it."""
        if not self._replies.seen(request):
            self._replies.save(request, _UNDER_WAY)
            reply = await self._execute(request)
            if self._replies.get(request) is _UNDER_WAY:
                self._replies.save(request, reply)
        saved = self._replies.get(request)
        return None if saved is _UNDER_WAY else saved
