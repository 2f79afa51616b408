-- settlement_totals with the rest of the market, so that each day's product sums to zero. The residue of
-- energy is what losses and congestion leave over. That of another product is its cost, yet to be charged.
CREATE VIEW main.balanced_totals AS
WITH bidding AS (
    SELECT trading_date, period, sum(scheduled_mwh::DECIMAL(19, 4)) AS mwh
    FROM main.settlement_inputs
    WHERE product = 'energy' AND facility_kind = 'load'
    GROUP BY ALL
),
at_usep AS (
    SELECT
        trading_date, revision, usep::DECIMAL(18, 2) AS price, status = 'loss_correction_halted' AS provisional,
        unnest(['non_bidding_load', 'unserved_load']) AS party,
        unnest([
            coalesce(bidding.mwh, 0) - total_purchase_mw::DECIMAL(18, 3) * 0.5,
            energy_deficit_mw::DECIMAL(18, 3) * 0.5
        ]) AS mwh
    FROM main.periods LEFT JOIN bidding USING (trading_date, period)
),
parties AS (
    SELECT
        trading_date, product, 'participant' AS party, participant,
        scheduled_mwh::DECIMAL(28, 4) AS mwh, amount::DECIMAL(28, 2) AS amount, provisional, revision
    FROM main.settlement_totals
    UNION ALL
    SELECT trading_date, 'energy', party, NULL, sum(mwh), round(sum(mwh * price), 2), bool_or(provisional), revision
    FROM at_usep
    WHERE party = 'non_bidding_load' OR mwh != 0
    GROUP BY trading_date, party, revision
)
SELECT
    trading_date,
    product,
    CASE WHEN grouping(party) = 1 THEN 'residue' ELSE party END AS party,
    participant,
    (sum(mwh) * CASE WHEN grouping(party) = 1 THEN -1 ELSE 1 END)::DOUBLE AS scheduled_mwh,
    (coalesce(sum(amount), 0) * CASE WHEN grouping(party) = 1 THEN -1 ELSE 1 END)::DOUBLE AS amount,
    bool_or(provisional) AS provisional,
    revision
FROM parties
GROUP BY GROUPING SETS ((trading_date, product, revision, party, participant), (trading_date, product, revision));
