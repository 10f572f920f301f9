"""Asking B3 and CVM over HTTP: addresses, retries and failures."""
