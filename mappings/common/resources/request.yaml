Note:
  elements:
    text:            { from: NTE-3, join: "\n" }
    authorReference: { link: Practitioner, from: NTE-5 }
    time:            NTE-6
    extension(urn:orderbridge:extension:note-source).valueCode:          NTE-2.1
    extension(urn:orderbridge:extension:note-type).valueCodeableConcept: { from: NTE-4, system: HL70364 }
