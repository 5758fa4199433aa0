# The roles by which code finds an element, in any release and any resource type.
#
# An element plays a role if its row reads one of the role's sources. A source is a field (OBX-5),
# a component (ORC-16.2), a variable ($status), or "link" and the "per" of the table that the row
# links to. Where rows that read one field differ in role, "row" and a row's key names one of them.
# Sources are separated by |, and an earlier one is preferred.
roles:
  codes:
    subject:      link patient
    order:        link order
    request:      link test
    report:       link report
    result:       link observation
    status:       $status | OBR-25 | OBX-11
    reason:       ORC-16.2
    updatedAt:    ORC-9
    orderedAt:    ORC-9
    issuedAt:     OBR-22
    priority:     TQ1-9
    responder:    ORC-19 | PRT-8 | PRT-10 | MSH-4
    number:       ORC-2 | ORC-3
    placerNumber: ORC-2
    fillerNumber: ORC-3
    code:         OBR-4 | OBX-3 | RXO-1 | RXE-2 | BPO-2
    # What a request asks for. ODS-3 also holds food preferences, which are not ordered.
    ordered:      OBR-4 | RXO-1 | RXE-2 | BPO-2 | RQD-2 | row oralDiet.type | row supplement.type
    subId:        OBX-4
    name:         PID-5
    patientNumber: PID-3
    birthDate:    PID-7
    # What the console leads with. It shows every other element too.
    title: >-
      OBR-4 | OBX-3 | RXO-1 | RXE-2 | RXD-2 | RXG-4 | RXA-5 | BPO-2 | ODS-3 | RQD-2 | SPM-4 | OBR-15.1 | DG1-3 | AL1-3 | TXA-2 | CWE
    product:      link link
    value:        OBX-5
    units:        OBX-6
    range:        OBX-7
    flags:        OBX-8
    absentReason: OBX-32
    observedAt:   OBX-14
    notes:        NTE-3
    conclusion:   $impression
    documentStatus: $availability | TXA-17
    sex:          PID-8
    address:      PID-11
    phone:        PID-13
    specimen:     link specimen
    specimenType: OBR-15.1 | SPM-4
    collectedAt:  OBR-7
    # A message that restates a request's dosage without one of these is warned of.
    dose:         RXO-2 | RXE-3
    timing:       TQ1-3
    route:        RXR-1
    notGivenReason: RXA-18
    notGiven:     row wasNotGiven
    deletedStatus: row status (deleted)
    # A late message whose value for one of these differs from the stored one is flagged, or warned of.
    lateFlagged: >-
      OBX-5 | $hash | RXO-2 | RXE-3 | RXG-5 | RXD-4 | RXA-6 | RXA-20 | RXC-2 | RXC-3 | BPO-4 | BPX-14 | BTX-8 | BTX-11
    lateWarned: >-
      OBX-6 | OBX-7 | OBX-8 | NTE-3 | TQ1-3 | TQ1-7 | TQ1-9 | RXR-1 | RXO-1 | RXE-2 | RXO-11 | OBR-15 | SPM-4
    demographics: PID-5 | PID-7 | PID-8
