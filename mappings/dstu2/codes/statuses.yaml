# Where several codes give one value, the first is the one written on the way back.

request-status:
  codes:
    { pending: requested, review: review, accepted: accepted, rejected: rejected, error: failed,
      cancelled: cancelled, aborted: cancelled, replaced: cancelled, completed: completed }

# HL7 table 0123
report-status:
  open: yes # the ledger's report-stage warns of a code that is in neither
  codes:
    { I: registered, O: registered, S: registered, N: registered,
      P: partial, A: partial, R: partial, M: partial,
      F: final, C: corrected, X: cancelled }

stage-status:
  codes:
    { pending: registered, preliminary: partial, final: final, corrected: corrected,
      cancelled: cancelled, deleted: entered-in-error }

# HL7 table 0085
observation-status:
  open: yes
  codes:
    { I: registered, P: preliminary, R: preliminary, S: preliminary,
      F: final, U: final, V: final, O: final, C: amended, A: amended, B: amended,
      X: cancelled, N: cancelled, W: entered-in-error, D: entered-in-error }

# For an OBX with no status of its own.
observation-stage-status:
  codes:
    { pending: registered, preliminary: preliminary, final: final, corrected: amended,
      cancelled: cancelled, deleted: entered-in-error }

absent-reason:
  open: yes
  system: http://hl7.org/fhir/data-absent-reason
  codes: { X: error, N: not-asked }

# HL7 table 0052
diagnosis-type:
  codes: { W: provisional, A: provisional, F: confirmed }

# HL7 table 0004
encounter-class:
  open: yes
  codes: { I: inpatient, O: outpatient, E: emergency, B: inpatient, R: outpatient, C: other, P: other }
