# One user's operating system crashes and is restarted; the other two users notice nothing.
architecture: vm
duration: 3 s
faults:
  - {at: 1 s, target: os1, kind: crash, for: 750 ms}
