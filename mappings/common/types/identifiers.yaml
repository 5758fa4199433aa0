# A universal id gives a system. A local name gives only an assigner, as it is unique nowhere.

Identifier:
  type: Identifier
  reads: CX
  needs: value
  elements:
    type:         { from: CX.5, system: HL70203 }
    ...:          { from: CX.4, as: Authority }
    ... (set):    { from: $authority, as: Authority, when: not CX.4, back: no }
    value:        CX.1
    period.start: CX.7
    period.end:   CX.8

EntityIdentifier:
  type: Identifier
  reads: EI
  needs: value
  elements:
    system:           { from: EI.3 | EI.2, table: identifier-systems, back: EI.3 }
    assigner.display: EI.2
    ... (set):        { from: $authority, as: Authority, when: not EI.2 and not EI.3, back: no }
    value:            EI.1
  back:
    EI.4: { from: EI.3, table: universal-id-types }

# ORC-4 is an EI up to 2.7. From 2.8 it is a pair of them (EIP), the placer's first.
GroupNumber:
  type: Identifier
  reads: EIP
  needs: value
  elements:
    ... (of a pair): { from: EIP.1, when: EIP.1.2 or EIP.1.3 or EIP.2.2 or EIP.2.3, back: no }
    ...:             { from: EIP, as: EntityIdentifier, when: not (EIP.1.2 or EIP.1.3 or EIP.2.2 or EIP.2.3) }

FillerGroupNumber:
  type: Identifier
  reads: EIP
  needs: value
  elements:
    ...: { from: EIP.2, when: EIP.1.2 or EIP.1.3 or EIP.2.2 or EIP.2.3 }

Authority:
  type: Identifier
  reads: HD
  elements:
    system:           { from: HD.2 | HD.1, table: identifier-systems, back: HD.2 }
    assigner.display: HD.1
  back:
    HD.3: { from: HD.2, table: universal-id-types }
