Patient:
  rename: { communication.language: communication }
  elements:
    identifier (licence): { elements: { value: PID-20.1, assigner.display: PID-20.2 }, needs: value, merge: grow, with: { label: DL } }

AllergyIntolerance:
  rename: { patient: subject, reaction: event, onset: 'extension(urn:orderbridge:extension:onset).valueDateTime' }

allergy-category:
  codes: { MA: none }

Coverage:
  rename: { subscriberId.value: identifier.value }
