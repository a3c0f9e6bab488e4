"""The former home of `chance_source`."""

from varigen.stats.chance import chance_source

__all__ = ["chance_source"]
