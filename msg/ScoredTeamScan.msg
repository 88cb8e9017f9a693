# A team-mate's scan, with its detector's scores.
TeamScan scan
float64[] scores  # One for each detection. Higher is surer.
