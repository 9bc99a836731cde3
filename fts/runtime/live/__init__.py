"""The live runtime: one OS process for each piece of hardware that is running, on asyncio and ZeroMQ.

Packets go from process to process, through the bus's own. The supervisor runs the clients and the
injector, and talks to each process over a separate control socket. On each host a launcher makes the
processes and signals them.
"""
