Container:
  elements:
    identifier:              SAC-3
    type:                    SPM-27
    capacity:                { elements: { value: SAC-21, ...: { from: SAC-24, as: Units } }, needs: value }
    specimenQuantity:        { elements: { value: SAC-22, ...: { from: SAC-24, as: Units } }, needs: value }
    additiveCodeableConcept: SAC-27 | SPM-6
