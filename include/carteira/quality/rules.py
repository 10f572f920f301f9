from carteira.quality.expectations import Expectation as Rule

__all__ = ["Rule"]
