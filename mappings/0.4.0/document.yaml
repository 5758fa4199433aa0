DocumentReference:
  rename:
    securityLabel:       confidentiality
    content.attachment:  content
    context.encounter:   extension(urn:orderbridge:extension:encounter).valueReference
    context.related.ref: extension(urn:orderbridge:extension:order).valueReference
    context.related.identifier: extension(urn:orderbridge:extension:order-number).valueIdentifier

# The release spells it so.
document-status:
  codes: { superseded: superceded }
