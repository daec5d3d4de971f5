"""Make simulated_drives.csv. No drive in it is real: each lifetime is a Weibull draw.

Run as: python examples/simulate_drives.py > examples/simulated_drives.csv
"""

import datetime
import math
import random

FIRST_DAY = datetime.date(2019, 1, 1)
DAYS = 6 * 365
# Name: drives, capacity in TB, scale in hours, shape, greatest age at entry in hours.
MODELS = {
    "SIM-WEAROUT": (600, 18, 120_000, 2.0, 20_000),
    "SIM-STEADY": (500, 12, 400_000, 1.0, 20_000),
    "SIM-RARE": (40, 8, 2_000_000, 1.0, 0),
}


def main() -> None:
    draw = random.Random(1).random
    print("serial,model,capacity_tb,first_seen,last_seen,entry_age_hours,failed")
    for model, (drives, terabytes, scale, shape, oldest_entry) in MODELS.items():
        for number in range(drives):
            first = int(draw() * DAYS / 2)
            entry = int(draw() * oldest_entry) if draw() < 0.5 else 0
            # Only drives that reached their age at entry are ever seen.
            life = scale * ((entry / scale) ** shape - math.log(1 - draw())) ** (1 / shape)
            end = first + int((life - entry) / 24)
            seen = [FIRST_DAY + datetime.timedelta(day) for day in (first, min(end, DAYS))]
            serial = f"{model[4]}{number:04}"
            print(serial, model, terabytes, *seen, entry, int(end <= DAYS), sep=",")


if __name__ == "__main__":
    main()
