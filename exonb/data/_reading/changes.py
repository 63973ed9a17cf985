"""The instant at which the clocks change has two names, and a file may use either."""

import pandas as pd

from exonb.data._reading.calendar import DAY, HOUR, clock_change, usual_hour
from exonb.data._wording import note


def mend_changes(rows: pd.DataFrame, notes: list[str]) -> pd.DatetimeIndex:
    """The starts of rows that are in time order, each on the clock that then held.

    Clocks jump on the hour. If the starts jump one row before it, an end was written on the new
    clock. If they jump one row after it, a start was written on the old one.
    """
    starts, days = rows["start"].copy(), rows["start"].dt.normalize()
    gaps, elapsed = starts.diff().fillna(DAY), rows["utc"].diff()
    springs = [day for day in days.unique() if clock_change(day) > 0]
    spring_night = days.isin(springs) & starts.dt.hour.between(1, 4)
    forward = (gaps > HOUR) & ((gaps - elapsed == HOUR) | (elapsed.isna() & spring_night))
    back = gaps <= 0 * HOUR
    note(notes, "Kept both passes of the hour that the clocks repeat on", days[back].dt.date)

    for i in rows.index[(forward | back) & (rows["step"] <= HOUR)]:
        start, step, ended, ahead = rows.loc[i, ["start", "step", "ended", "ahead"]]
        jump = HOUR if forward[i] else -HOUR
        adjacent = gaps[i] == step + jump
        # Hourly rows always jump on the hour, so only the hour usual in their zone can tell.
        hour = max(start, start - jump).hour
        usual = usual_hour(start, step, ahead - forward[i])
        evident = adjacent and (step < HOUR or hour < usual or not clock_change(start))
        if ended and (start + step).minute == 0 and (evident or hour == usual):
            parts = starts[i : i + 12]  # A numbered hour may have a row for each of its parts.
            starts[parts.index[parts < start + step]] -= jump
            row, reading = i, "end on the new clock"
        elif not ended and adjacent and step < HOUR and starts[i - 1].minute == 0:
            starts[i - 1] += jump
            row, reading = i - 1, "start on the old clock"
        elif ended and adjacent and step == HOUR and pd.isna(rows["period"][i]):
            row, reading = i - 1, "end on the old clock"  # It stays, but that is a guess too.
        else:
            continue
        place = rows["place"][row]
        notes.append(f"Read {place} as giving its {reading}: it starts at {starts[row]}.")
    return pd.DatetimeIndex(starts, name="start").as_unit("ns")
