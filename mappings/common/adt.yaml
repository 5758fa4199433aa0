# What each ADT event (HL7 table 0003) does. One that is not listed is answered AA and only logged.
#
# update             PID and PV1 describe a patient and a visit. MRG-5, if sent, is the visit's old number
# merge              the patient in MRG-1 is merged into the one in PID-3
# change-identifier  PID-3 takes the place of MRG-1, on one patient
# move-visit         the visit in MRG-5, with its orders, moves from the patient in MRG-1 to the one in PID-3
adt-actions:
  open: yes
  codes:
    { A01: update, A02: update, A03: update, A04: update, A05: update, A06: update, A07: update,
      A08: update, A11: update, A12: update, A13: update, A14: update, A21: update, A22: update,
      A27: update, A28: update, A31: update, A38: update, A42: update, A50: update, A52: update,
      A53: update, A54: update, A55: update,
      A18: merge, A30: merge, A34: merge, A36: merge, A39: merge, A40: merge,
      A46: change-identifier, A47: change-identifier,
      A44: move-visit, A45: move-visit }

# The status in which an event leaves its visit. Any other event leaves the status alone.
visit-events:
  open: yes
  codes:
    { A05: planned, A14: planned, A01: in-progress, A04: in-progress, A13: in-progress, A22: in-progress,
      A52: in-progress, A21: onleave, A53: onleave, A03: finished, A11: cancelled, A27: cancelled, A38: cancelled }

# What a merge makes of the patient or the visit that it retires.
retired-patient:
  codes: { '{name}': false }

retired-visit:
  codes: { '{name}': cancelled }

patient-references:
  codes: { '{name}': 'Patient/{name}' }
