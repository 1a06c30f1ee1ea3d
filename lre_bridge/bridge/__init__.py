"""The ZeroMQ link between a running simulation and the engine; see docs/protocol.md."""
