-- The periods to clear are those in demand, where an empty period means all of them. A receipt shows every period.
CREATE TEMP TABLE periods AS
SELECT n AS period, $day::TIMESTAMP + to_minutes(30 * (n - 1)) AS starts_at, strftime($day, '%a') AS weekday
FROM generate_series(1, 48) AS day_periods(n)
WHERE $every_period OR EXISTS (FROM demand WHERE demand.period = n OR demand.period_text IS NULL);
