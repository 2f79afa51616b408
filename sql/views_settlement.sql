-- What the schedule is worth at its prices, by day, participant and product. A purchase of energy is negative.
-- Settlement itself uses metered quantities, so this is an estimate.
CREATE VIEW main.settlement_totals AS
SELECT
    trading_date,
    participant,
    product,
    sum(signed_mwh)::DOUBLE AS scheduled_mwh,
    round(sum(signed_mwh * price::DECIMAL(18, 2)), 2)::DOUBLE AS amount,
    bool_or(provisional) AS provisional,
    revision
FROM (
    SELECT
        *,
        scheduled_mwh::DECIMAL(19, 4)
            * CASE WHEN product = 'energy' AND facility_kind IN ('load', 'export') THEN -1 ELSE 1 END AS signed_mwh
    FROM main.settlement_inputs
)
GROUP BY trading_date, participant, product, revision;
