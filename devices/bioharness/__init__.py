"""The Zephyr BioHarness 3: its byte stream, recorded or live."""
