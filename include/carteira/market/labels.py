from carteira.market.kinds import EXITS

__all__ = ["EXITS"]
