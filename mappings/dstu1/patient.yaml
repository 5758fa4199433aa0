# The birth date itself may have a time.
Patient:
  elements:
    _birthDate: none

NextOfKin:
  elements:
    period: none

gender:
  system: http://hl7.org/fhir/v3/AdministrativeGender
  codes: { M: M, F: F, O: UN, A: UN, X: UN, U: none, N: none }
  open: yes
  suggest: { W: F, D: UN }

Encounter:
  rename: { patient: subject }
  elements:
    location.location: none
    location:          { elements: { location: { link: Location, from: PV1-3 }, period.start: PV1-44 }, needs: location }

encounter-status:
  codes: { I: in progress, O: in progress, E: in progress, B: in progress, R: in progress }

visit-events:
  codes: { A01: in progress, A04: in progress, A13: in progress, A22: in progress, A52: in progress }

encounter-class:
  codes: { C: none, P: none }

# The substance and the reaction would be resources of their own.
AllergyIntolerance:
  rename: { substance: 'extension(urn:orderbridge:extension:substance).valueCodeableConcept' }
  elements:
    category:          none
    event:             none
    substance.display: { from: AL1-3.2 | AL1-3.1, back: no }
    sensitivityType:   { value: allergy }
    extension(urn:orderbridge:extension:reaction).valueString:          AL1-5
    extension(urn:orderbridge:extension:severity).valueCodeableConcept: { from: AL1-4, system: HL70128 }

Coverage: none
Insurer:  none
