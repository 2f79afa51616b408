-- `rejections` holds the verdicts of the checks: a submission, and a period if it falls in that one only.
CREATE TEMP TABLE rejected AS
SELECT coverage.* FROM coverage
WHERE submission IN (SELECT submission FROM rejections WHERE period IS NULL)
    OR EXISTS (FROM rejections WHERE (submission, period) = (coverage.submission, coverage.period));

-- The day's latest submission, with a named period before an empty one. Failing that, the standing one:
-- a named period first, then a named weekday, then the latest.
CREATE TEMP TABLE in_force AS
SELECT * FROM coverage ANTI JOIN rejected USING (submission, period)
QUALIFY 1 = row_number() OVER (
    PARTITION BY table_name, facility, reserve_class, period
    ORDER BY
        standing,
        CASE WHEN NOT standing THEN submitted_at END DESC NULLS LAST,
        names_period DESC,
        weekday IS NOT NULL DESC,
        submitted_at DESC NULLS LAST
);
