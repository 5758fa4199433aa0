# Where several codes give one value, the first is the one written on the way back.

request-status:
  codes:
    { pending: active, review: on-hold, accepted: active, rejected: revoked, error: entered-in-error,
      cancelled: revoked, aborted: revoked, replaced: revoked, completed: completed }

# HL7 table 0123
report-status:
  open: yes # the ledger's report-stage warns of a code that is in neither
  codes:
    { I: registered, O: registered, S: registered, N: registered, P: preliminary, A: partial, R: partial,
      M: partial, F: final, C: corrected, X: cancelled }

stage-status:
  codes:
    { pending: registered, preliminary: preliminary, final: final, corrected: corrected,
      cancelled: cancelled, deleted: entered-in-error }

# HL7 table 0085
observation-status:
  open: yes
  codes:
    { I: registered, P: preliminary, R: preliminary, S: preliminary, F: final, U: final, V: final,
      O: final, C: corrected, A: amended, B: amended, X: cancelled, N: cancelled, W: entered-in-error,
      D: entered-in-error }

# For an OBX with no status of its own.
observation-stage-status:
  codes:
    { pending: registered, preliminary: preliminary, final: final, corrected: corrected,
      cancelled: cancelled, deleted: entered-in-error }

absent-reason:
  open: yes
  system: http://terminology.hl7.org/CodeSystem/data-absent-reason
  codes: { X: error, N: not-asked }

# HL7 table 0052
diagnosis-type:
  system: http://terminology.hl7.org/CodeSystem/condition-ver-status
  codes: { W: provisional, A: provisional, F: confirmed }

# HL7 table 0004
encounter-class:
  open: yes
  codes:
    I: http://terminology.hl7.org/CodeSystem/v3-ActCode|IMP
    O: http://terminology.hl7.org/CodeSystem/v3-ActCode|AMB
    E: http://terminology.hl7.org/CodeSystem/v3-ActCode|EMER
    B: HL70004|B
    R: HL70004|R
    C: HL70004|C
    P: http://terminology.hl7.org/CodeSystem/v3-ActCode|PRENC
    N: HL70004|N
    U: HL70004|U
