"""The numbers and parameters of a random market."""

from random import Random

CLASSES = ("primary", "contingency")


class Draws(Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.round_numbers = self.chance(0.5)

    def chance(self, probability):
        return self.random() < probability

    def maybe(self, probability, value):
        return value if self.chance(probability) else None

    def mw(self, low, high):
        if self.round_numbers:
            return float(max(10 * round(self.uniform(low, high) / 10), 10 if low > 0 else 0))
        return round(self.uniform(low, high), 1)

    def prices(self, count, low, high):
        if self.round_numbers:
            return sorted(low + (high - low) * self.randint(0, 4) / 4 for _ in range(count))
        return sorted(round(self.uniform(low, high), 2) for _ in range(count))

    def penalty(self, price):
        if self.chance(0.7):
            return [{"price": float(price)}]
        return [
            {"price": price * self.choice([0.01, 0.1, 0.5]), "max_mw": self.mw(2, 15)},
            {"price": float(price)},
        ]

    def draw_parameters(self, classes, regulated):
        deficit = self.penalty(5000)
        if self.chance(0.05):  # too little deficit to go round, so that load goes unserved
            deficit[-1]["max_mw"] = 20.0
        reserve = {
            c: {
                "risk_adjustment_factor": self.choice([0.25, 0.5, 1.0]) if c in classes else 0.0,
                "minimum_risk_mw": self.maybe(0.5 * (c in classes), self.mw(5, 30)) or 0.0,
                "acceptable_freq_deviation": self.choice([0.0, 0.0, 0.02]),
                "load_damping": 2.0,
                "gt_output_damping": self.choice([0.0, 0.0, 0.05]),
                "il_proportion_max": self.choice([0.2, 0.5, 1.0]),
            }
            for c in CLASSES
        }
        reserve["contingency"]["low_load_rule"] = self.chance(0.1)
        return {
            "combined_ramp_threshold_s": self.choice([30.0, 30.0, 5.0, 100.0]),
            "energy": {"deficit": deficit, "excess": self.penalty(5000)},
            "violations": {
                "line": self.penalty(11000),
                "security": self.penalty(30000),
                "facility": self.penalty(100000),
            },
            "losses": {
                "points": self.choice([3, 5, 9]),
                "tolerance_mw": self.choice([10.0, 1.0, 0.1]),
                "max_solves": self.choice([20, 20, 20, 2]),
            },
            "regulation": {
                "requirement_mw": self.mw(5, 30) if regulated else 0.0,
                "minimum_mw": self.mw(0, 15) if regulated else 0.0,
            },
            "load_response": {"system_max_mw": self.maybe(0.3, self.mw(10, 40)) or float("inf")},
            "reserve": reserve,
        }
