"""Running the pipeline under Apache Airflow. Nothing else in the package imports Airflow."""
