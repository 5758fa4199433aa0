# People, organisations, places and devices. Each is made from one field, and orders share it.

Practitioner:
  per: value
  reads: XCN
  # With no assigning authority, the family name keeps two systems' doctor 17 apart.
  id: [XCN.1, XCN.9.1 | XCN.2.1]
  universal: XCN.9.2
  within: facility
  elements:
    identifier: { include: PersonNumber, needs: value }
    name:
      elements:
        use:    { from: XCN.10, table: name-use, when: XCN.2 or XCN.3 }
        family: XCN.2.1
        given:  XCN.3 + XCN.4
        prefix: XCN.6
        suffix: XCN.5 + XCN.7 + XCN.21

OrderingProvider:
  extends: Practitioner
  elements:
    address: ORC-24

PersonNumber:
  elements:
    type:  { from: XCN.13, system: HL70203 }
    ...:   { from: XCN.9, as: Authority }
    value: XCN.1

NamedPractitioner:
  resource: Practitioner
  per: value
  reads: CNN
  id: [CNN.1, CNN.9 | CNN.2]
  universal: CNN.10
  within: facility
  elements:
    identifier:
      needs: value
      elements:
        system:           { from: CNN.10 | CNN.9, table: identifier-systems }
        value:            CNN.1
        assigner.display: CNN.9
    name:
      elements:
        family: CNN.2
        given:  CNN.3 + CNN.4
        prefix: CNN.6
        suffix: CNN.5 + CNN.7

# Many senders write OBR-32 as 17^Okafor^Ada, where the standard has 17&Okafor&Ada^TIME.
Interpreter:
  extends: NamedPractitioner
  elements:
    name (in components):
      when: not CNN.2
      needs: family
      back: no
      elements:
        family: { from: OBR-32.2, table: words }
        given:  { from: OBR-32.3 + OBR-32.4, table: words }

# Accepts any text that does not start with a digit, so that a time is not taken for a name.
words:
  open: yes
  codes: { '{word}': '{word}' }

Organization:
  per: value
  reads: XON
  id: [XON.10 | XON.3, XON.6.1 | XON.1]
  universal: XON.6.2
  within: facility
  elements:
    identifier: { include: OrganizationNumber, needs: value }
    name:       XON.1

OrganizationNumber:
  elements:
    type:  { from: XON.7, system: HL70203 }
    ...:   { from: XON.6, as: Authority }
    value: XON.10 | XON.3

OrderingFacility:
  extends: Organization
  elements:
    # FHIR forbids an organization's phone or address to have the use "home" (org-2, org-3).
    telecom: { from: ORC-23, with: { use: work } }
    address: { from: ORC-22, with: { use: work } }

PerformingLab:
  extends: Organization
  elements:
    address: { from: OBX-24, with: { use: work } }
    contact: { elements: { name.family: OBX-25.2.1, name.given: OBX-25.3 + OBX-25.4, name.prefix: OBX-25.6, purpose.text: { value: Medical director } } }

Insurer:
  extends: Organization
  id: [IN1-3.1 | XON.10 | XON.3, XON.1]
  elements:
    identifier (company): IN1-3
    telecom:              { from: IN1-7, with: { use: work } }
    address:              { from: IN1-5, with: { use: work } }

Producer:
  resource: Organization
  per: value
  reads: [CWE, CE]
  id: [CWE.1, CWE.3]
  within: facility
  elements:
    identifier: { elements: { system: { from: CWE.3, table: identifier-systems }, value: CWE.1 }, needs: value }
    name:       CWE.2

# The sender or receiver of a message.
Facility:
  resource: Organization
  per: value
  reads: HD
  id: [HD.2 | HD.1]
  universal: HD.2
  within: facility
  elements:
    identifier:
      needs: value
      elements:
        type:  { from: HD.3, system: HL70301 }
        value: HD.2
    name: HD.1

Device:
  per: value
  reads: EI
  id: [EI.1, EI.2]
  universal: EI.3
  within: facility
  elements:
    identifier: { from: EI, as: EntityIdentifier }

Location:
  per: value
  reads: PL
  within: facility
  elements:
    name:                 { from: PL.1.1 + PL.2.1 + PL.3.1, join: ', ' }
    description:          PL.9
    managingOrganization: { link: Facility, from: PL.4 }
