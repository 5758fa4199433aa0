Patient:
  rename:
    careProvider: generalPractitioner
    extension(http://hl7.org/fhir/StructureDefinition/us-core-religion):  extension(http://hl7.org/fhir/StructureDefinition/patient-religion)
    extension(http://hl7.org/fhir/StructureDefinition/birthPlace):        extension(http://hl7.org/fhir/StructureDefinition/patient-birthPlace)
    # US Core's own extensions now take only its own codes.
    extension(http://hl7.org/fhir/StructureDefinition/us-core-race):      extension(urn:orderbridge:extension:race)
    extension(http://hl7.org/fhir/StructureDefinition/us-core-ethnicity): extension(urn:orderbridge:extension:ethnicity)
  elements:
    animal: none
    extension(http://hl7.org/fhir/StructureDefinition/patient-animal):
      elements:
        extension(species).valueCodeableConcept: PID-35
        extension(breed).valueCodeableConcept:   PID-36

Encounter:
  rename: { patient: subject, reason: reasonCode }
  elements:
    participant.individual (attending):  { link: Practitioner, from: PV1-7,  with: { type: 'http://terminology.hl7.org/CodeSystem/v3-ParticipationType|ATND' } }
    participant.individual (referring):  { link: Practitioner, from: PV1-8,  with: { type: 'http://terminology.hl7.org/CodeSystem/v3-ParticipationType|REF' } }
    participant.individual (consulting): { link: Practitioner, from: PV1-9,  with: { type: 'http://terminology.hl7.org/CodeSystem/v3-ParticipationType|CON' } }
    participant.individual (admitting):  { link: Practitioner, from: PV1-17, with: { type: 'http://terminology.hl7.org/CodeSystem/v3-ParticipationType|ADM' } }
    serviceType: { from: PV1-10, system: HL70069 }

AllergyIntolerance:
  rename: { substance: code, onset: onsetDateTime }
  elements:
    clinicalStatus: { value: 'http://terminology.hl7.org/CodeSystem/allergyintolerance-clinical|active' } # ait-1

Coverage:
  rename: { subscriber: beneficiary, subscriberId.value: subscriberId }
  elements:
    issuer:             none
    type.code:          none
    type:               { from: IN1-15, system: HL70086 }
    group:              none
    plan:               none
    status:             { value: active }
    payor:              { link: Insurer, from: IN1-4 }
    payor (by number):  { when: not IN1-4, elements: { identifier: IN1-3 } }
    subscriber.display: { from: IN1-16.2 + IN1-16.1.1, join: ' ', back: no }
    policyHolder:       { link: Organization, from: IN1-11 }
    relationship:       { from: IN1-17, system: HL70063 }
    class (group):      { elements: { value: IN1-8, name: IN1-9.1 }, needs: value, with: { type: 'http://terminology.hl7.org/CodeSystem/coverage-class|group' } }
    class (plan):       { elements: { value: IN1-2.1 | IN1-2.2, name: IN1-2.2 }, needs: value, with: { type: 'http://terminology.hl7.org/CodeSystem/coverage-class|plan' } }

encounter-class:
  codes:
    I: http://terminology.hl7.org/CodeSystem/v3-ActCode|IMP
    O: http://terminology.hl7.org/CodeSystem/v3-ActCode|AMB
    E: http://terminology.hl7.org/CodeSystem/v3-ActCode|EMER
    P: http://terminology.hl7.org/CodeSystem/v3-ActCode|PRENC
    B: HL70004|B
    R: HL70004|R
    C: HL70004|C
    N: HL70004|N
    U: HL70004|U

allergy-category:
  codes: { MA: none }
