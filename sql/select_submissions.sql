-- `rejections` holds the verdicts of the checks: a submission, and a period if it falls in that one only.
CREATE TEMP TABLE failed AS
SELECT coverage.* FROM coverage
WHERE submission IN (SELECT submission FROM rejections WHERE period IS NULL)
    OR EXISTS (FROM rejections WHERE (submission, period) = (coverage.submission, coverage.period));

CREATE TEMP TABLE rejected AS FROM failed WHERE NOT superseded;

-- The day's latest submission, with a named period before an empty one. Failing that, the standing one of the
-- newest folder: a named period first, then a named weekday, then the latest. A superseded one counts only
-- where its sender's present standing table has a rejected submission for the same key.
CREATE TEMP TABLE in_force AS
WITH to_stand_in_for AS (
    FROM submissions SEMI JOIN rejections USING (submission) WHERE standing AND NOT superseded
)
SELECT * FROM coverage ANTI JOIN failed USING (submission, period)
WHERE NOT superseded OR EXISTS (
    FROM to_stand_in_for AS newer
    WHERE (newer.table_name, newer.sender, newer.facility) = (coverage.table_name, coverage.sender, coverage.facility)
        AND (newer.reserve_class IS NULL OR newer.reserve_class = coverage.reserve_class)
)
QUALIFY 1 = row_number() OVER (
    PARTITION BY table_name, facility, reserve_class, period
    ORDER BY
        age,
        CASE WHEN NOT standing THEN submitted_at END DESC NULLS LAST,
        names_period DESC,
        weekday IS NOT NULL DESC,
        submitted_at DESC NULLS LAST,
        in_own_folder DESC
);
