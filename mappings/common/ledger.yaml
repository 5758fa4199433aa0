# What the order ledger reads to tell which order, patient, test and result a message is about.
# Ids are made from these, so changing a row changes the ids of what arrives afterwards.
ledger:
  facts:
    senderApplication:   MSH-3
    senderFacility:      MSH-4
    receiverApplication: MSH-5
    receiverFacility:    MSH-6
    sentAt:              MSH-7
    controlId:           MSH-10
    answers:             MSA-2
    processingId:        { from: MSH-11.1, table: processing-ids }

    patientIdentifiers:  PID-3 | PID-2 | PID-4
    patientName:         PID-5.1 + PID-5.2
    birthDate:           PID-7

    # Of ADT. The prior visit is read like the two parts of the id in the table Encounter.
    adtAction:           { from: MSH-9.2 | EVN-1, table: adt-actions }
    priorIdentifiers:    MRG-1 | MRG-4
    priorVisit:          MRG-5.1
    priorVisitAuthority: MRG-5.4.1

    control:             { from: ORC-1, table: order-control }
    placer:              ORC-2 = OBR-2
    filler:              ORC-3 = OBR-3
    state:               { from: ORC-5, table: order-state }
    responseFlag:        ORC-6
    parentPlacer:        ORC-8.1 | OBR-29.1
    parentFiller:        ORC-8.2 | OBR-29.2
    eventAt:             ORC-9

    # What is ordered, in each coding that is sent.
    codes: >-
      OBR-4.1 + OBR-4.4 | OBR-4.2 |
      RXO-1.1 + RXO-1.4 | RXE-2.1 + RXE-2.4 | RXO-1.2 | RXE-2.2 | RXO-6.2 |
      RXD-2.1 + RXD-2.4 | RXG-4.1 + RXG-4.4 | RXA-5.1 + RXA-5.4 |
      BPO-2.1 + BPO-2.4 | BPX-6.1 | BTX-3.1 |
      ODS-3.1 | ODT-1.1 | RQD-2.1 + RQD-3.1 + RQD-4.1

    codeSystem:          OBR-4.3 | RXO-1.3 | RXE-2.3
    addsTest:            { from: OBR-11, table: added-tests }

    # Groups with one order number and code are steps of that order if they differ in any of these.
    groupNumber:         ORC-4.1
    stepDetail: >-
      ORC-7 + TQ1-2 + TQ1-3 + TQ1-4 + TQ1-5 + TQ1-6 + TQ1-7 + TQ1-8 + TQ1-14 + OBR-6 + OBR-7 + OBR-27 +
      RXO-2 + RXO-3 + RXO-4 + RXO-21 + RXE-1 + RXE-3 + RXE-4 + RXE-5 + RXE-23 + RXR-1 +
      RXC-2 + RXC-3 + RXC-4 + BPO-4 + BPO-5 + BPO-7
    # An OBR with no ORC is of the same order as the OBR before it if these are equal.
    detailNumbers:       OBR-2.1 + OBR-3.1

    # These make no ids. They recognise an administration whose time a later message corrects.
    administrationKey:     RXA-1 + RXA-2 + RXA-5.1
    administrationAction:  RXA-21
    administrationOutcome: RXA-20 | RXA-18.1 | RXA-18.2

    # These recognise a specimen that a later message says more or less about.
    specimenType:        SPM-4.1 | OBR-15.1.1 | OBR-4.1
    specimenPlacer:      SPM-2.1.1
    specimenFiller:      SPM-2.2.1
    collectedAt:         SPM-17.1 | OBR-7

    reportKey:           OBR-4.1 | OBR-4.4 | OBR-4.2
    reportNumber:        OBR-3.1 | ORC-3.1
    reportStage:         { from: OBR-25, table: report-stage }
    observedAt:          OBR-7
    issuedAt:            OBR-22
    followsUp:           OBR-26.1 + OBR-26.2
    observationKey:      OBX-3.1 + OBX-3.4 + OBX-4 | OBX-3.2
    observationStage:    { from: OBX-11, table: observation-stage }

    # These make no ids. They tell which OBX are a text, a document or an organism: see results.yaml.
    observationCode:     OBX-3.1 | OBX-3.4 | OBX-3.2
    observationSubId:    OBX-4
    observationName:     OBX-3.9 | OBX-3.2 | OBX-3.5
    observationWords:    { from: OBX-3.1 + OBX-3.4 + OBX-3.2 + OBX-3.5, table: result-words }
    observationValue:    OBX-5
    valueType:           OBX-2
    susceptibility:      { from: OBX-8 | OBX-5, table: susceptibility-codes }
    reportWords:         { from: OBR-4.1 + OBR-4.4 + OBR-4.2 + OBR-4.5, table: result-words }
    parentCode:          OBR-26.1.1 | OBR-26.1.4 | OBR-26.1.2
    parentAlternateCode: OBR-26.1.4
    parentSubId:         OBR-26.2
    documentContinuation: ZEF-2

# HL7 table 0119
order-control:
  codes: [AF, CA, CH, CN, CP, CR, DC, DE, DF, DR, FU, HD, HR, LI, MC, NA, NR, NW, OC, OD, OE, OF, OH,
          OK, OP, OR, PA, PR, PY, RA, RC, RD, RE, RF, RL, RO, RP, RQ, RR, RU, SC, SN, SQ, SR, SS, SU,
          UA, UC, UD, UF, UH, UM, UN, UR, UX, XO, XR, XX]

# HL7 table 0103. A message with any other code, or none, is production data.
processing-ids:
  open: yes
  codes: { P: production, T: test, D: test, N: test, V: test }

# HL7 table 0065: the actions with which an XO adds its test, and replaces none.
added-tests:
  open: yes
  codes: { A: added, G: added }

# HL7 table 0038
order-state:
  codes: [A, CA, CM, DC, ER, HD, IP, RP, SC]

# HL7 table 0123
report-stage:
  codes:
    { O: pending, I: pending, S: pending, N: pending, Y: pending, Z: pending,
      P: preliminary, A: preliminary, R: preliminary, M: preliminary,
      F: final, C: corrected, X: cancelled, D: deleted, W: deleted }

# HL7 table 0085
observation-stage:
  codes:
    { I: pending, P: preliminary, R: preliminary, S: preliminary,
      F: final, U: final, V: final, O: final, N: final,
      C: corrected, A: corrected, B: corrected, X: cancelled, D: deleted, W: deleted }
