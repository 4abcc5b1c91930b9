"""From one ECG lead, or a strap's RR intervals, to beats, rates, variability and rhythm."""
