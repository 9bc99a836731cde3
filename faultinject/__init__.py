"""What can go wrong, and when: units, failure laws, faults, hazards and the injector.

Nothing here knows what is being broken. The injector drives any `Victim`.
"""
