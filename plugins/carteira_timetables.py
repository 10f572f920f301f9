"""Registers B3's timetables. Every Airflow component needs this file, or it cannot read the DAGs."""

from airflow.plugins_manager import AirflowPlugin

from carteira.orchestration.timetables import RebalanceDays, TradingDays


class CarteiraTimetables(AirflowPlugin):
    name = "carteira_timetables"
    timetables = [TradingDays, RebalanceDays]  # noqa: RUF012
