# Where several codes give one value, the first is the one written on the way back.

# HL7 table 0485
priority:
  open: yes
  codes: { S: stat, A: asap, R: routine, T: urgent, P: urgent, STAT: stat, ASAP: asap, ROUTINE: routine }

specimen-availability:
  codes: { Y: available, N: unavailable }

encounter-status:
  open: yes
  codes: { P: planned, I: in-progress, O: in-progress, E: in-progress, B: in-progress, R: in-progress }
