Patient:
  per: patient
  elements:
    identifier:                     { from: PID-3 + PID-2 + PID-4, merge: grow, back: PID-3 }
    identifier (SSN):               { include: NationalNumber, needs: value, merge: grow, back: no }
    # Used only on the way back to v2, where no $status is set.
    identifier (SSN) (written):     { when: not $status, elements: { value: PID-19 }, with: { system: 'http://hl7.org/fhir/sid/us-ssn' } }
    identifier (licence):           { elements: { value: PID-20.1, assigner.display: PID-20.2 }, needs: value, merge: grow, with: { type: HL70203|DL } }
    name:                           { from: PID-5 + PID-9, back: PID-5 }
    telecom (work):                 { from: PID-14, with: { use: work } }
    telecom:                        PID-13 | PID-40
    gender:                         { from: PID-8, table: gender }
    birthDate:                      PID-7
    _birthDate.extension(http://hl7.org/fhir/StructureDefinition/patient-birthTime).valueDateTime: { from: PID-7, as: timeOfDay }
    deceasedDateTime:               PID-29
    deceasedBoolean:                PID-30
    address:                        PID-11
    maritalStatus:                  { from: PID-16, system: HL70002 }
    multipleBirthInteger:           PID-25
    multipleBirthBoolean:           PID-24
    communication.language:         PID-15
    generalPractitioner:            { link: Practitioner, from: PD1-4 }
    generalPractitioner (practice): { link: Organization, from: PD1-3 }
    active: { from: $survivor, table: retired-patient, back: no }
    link.other.reference (survivor): { from: $survivor, table: patient-references, with: { type: replaced-by }, merge: grow, back: no }
    link.other.reference (absorbed): { from: $absorbed, table: patient-references, with: { type: replaces }, merge: grow, back: no }
    contact:                        { each: NK1, include: NextOfKin, when: NK1-2.1 or NK1-2.2 or NK1-4 or NK1-5 or NK1-6 or NK1-13.1 } # pat-1
    extension(http://hl7.org/fhir/StructureDefinition/patient-mothersMaidenName).valueString: PID-6.1
    extension(urn:orderbridge:extension:race).valueCodeableConcept:         { from: PID-10, system: HL70005 }
    extension(urn:orderbridge:extension:ethnicity).valueCodeableConcept:    { from: PID-22, system: HL70189 }
    extension(http://hl7.org/fhir/StructureDefinition/patient-religion).valueCodeableConcept: { from: PID-17, system: HL70006 }
    extension(http://hl7.org/fhir/StructureDefinition/patient-birthPlace).valueAddress.text: PID-23
    extension(urn:orderbridge:extension:citizenship).valueCodeableConcept:  PID-26
    extension(urn:orderbridge:extension:tribal-citizenship).valueCodeableConcept: PID-39
    extension(urn:orderbridge:extension:county).valueCodeableConcept:       PID-12
    extension(urn:orderbridge:extension:veteran).valueCodeableConcept:      PID-27
    extension(urn:orderbridge:extension:account-number).valueIdentifier:    PID-18
    extension(urn:orderbridge:extension:mother-identifier).valueIdentifier: PID-21
    extension(urn:orderbridge:extension:note).valueString:                  { from: NTE-3, join: "\n" }
    extension(http://hl7.org/fhir/StructureDefinition/patient-animal):
      elements:
        extension(species).valueCodeableConcept: PID-35
        extension(breed).valueCodeableConcept:   PID-36

Encounter:
  per: PV1
  id: [PV1-19.1, PV1-19.4.1]
  within: patient
  elements:
    identifier:        { from: PV1-19 + PV1-50, back: PV1-19 }
    status (merged):   { from: $survivor, table: retired-visit, back: no }
    status (by event): { from: MSH-9.2 | EVN-1, table: visit-events, when: $kind = adt, back: no }
    status:            { when: PV1-45, value: finished, back: no }
    status (by class): { from: PV1-2, table: encounter-status, when: $kind != adt, back: no }
    class:             { from: PV1-2, table: encounter-class }
    type:              { from: PV1-4, system: HL70007 }
    subject:           { link: Patient }
    participant.individual (attending): { link: Practitioner, from: PV1-7,  with: { type: 'http://terminology.hl7.org/CodeSystem/v3-ParticipationType|ATND' } }
    participant.individual (referring): { link: Practitioner, from: PV1-8,  with: { type: 'http://terminology.hl7.org/CodeSystem/v3-ParticipationType|REF' } }
    participant.individual (consulting): { link: Practitioner, from: PV1-9,  with: { type: 'http://terminology.hl7.org/CodeSystem/v3-ParticipationType|CON' } }
    participant.individual (admitting): { link: Practitioner, from: PV1-17, with: { type: 'http://terminology.hl7.org/CodeSystem/v3-ParticipationType|ADM' } }
    period.start:      PV1-44
    period.end:        { from: PV1-45, when: MSH-9.2 != A13 and EVN-1 != A13, clear: MSH-9.2 = A13 or EVN-1 = A13 }
    period.end (by event): { from: EVN-6 | EVN-2 | MSH-7, when: MSH-9.2 = A03 or EVN-1 = A03, back: no }
    reasonCode:        PV2-3
    location.location: { link: Location, from: PV1-3 }
    extension(urn:orderbridge:extension:patient-type).valueCodeableConcept: PV1-18
    serviceType:       { from: PV1-10, system: HL70069 }

AllergyIntolerance:
  per: AL1
  always: yes
  when: AL1-3
  id: [AL1-3.1 | AL1-3.2]
  within: patient
  elements:
    patient:        { link: Patient }
    code:           AL1-3
    category:       { from: AL1-2, table: allergy-category }
    onsetDateTime:  AL1-6
    reaction:
      needs: manifestation
      elements:
        manifestation.text: AL1-5
        severity:           { from: AL1-4, table: allergy-severity }
    # A reaction needs a manifestation, and a severity often comes without one.
    extension(urn:orderbridge:extension:severity).valueCodeableConcept: { from: AL1-4, system: HL70128, when: not AL1-5 }
    clinicalStatus: { value: 'http://terminology.hl7.org/CodeSystem/allergyintolerance-clinical|active' } # ait-1

Coverage:
  per: IN1
  always: yes
  when: IN1-2 or IN1-3 or IN1-4
  id: [IN1-3.1 | IN1-4.1 | IN1-2.1, IN1-2.1, IN1-36 | IN1-49.1]
  within: patient
  elements:
    identifier:         IN1-49
    subscriberId:       IN1-36
    beneficiary:        { link: Patient }
    period.start:       IN1-12
    period.end:         IN1-13
    type:               { from: IN1-15, system: HL70086 }
    status:             { value: active }
    payor:              { link: Insurer, from: IN1-4 }
    payor (by number):  { when: not IN1-4, elements: { identifier: IN1-3 } }
    subscriber.display: { from: IN1-16.2 + IN1-16.1.1, join: ' ', back: no }
    policyHolder:       { link: Organization, from: IN1-11 }
    relationship:       { from: IN1-17, system: HL70063 }
    class (group):      { elements: { value: IN1-8, name: IN1-9.1 }, needs: value, with: { type: 'http://terminology.hl7.org/CodeSystem/coverage-class|group' } }
    class (plan):       { elements: { value: IN1-2.1 | IN1-2.2, name: IN1-2.2 }, needs: value, with: { type: 'http://terminology.hl7.org/CodeSystem/coverage-class|plan' } }
