-- A rejection counts in each period that the submission would have covered.
SELECT periods.period, count(rejected.submission) AS rejected_submissions
FROM periods LEFT JOIN rejected USING (period)
GROUP BY ALL
ORDER BY period;
