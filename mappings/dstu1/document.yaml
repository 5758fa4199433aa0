# A document's bytes would be a Binary at its "location". They are in an extension instead.
DocumentReference:
  rename:
    content: extension(urn:orderbridge:extension:content).valueAttachment
    extension(urn:orderbridge:extension:encounter).valueReference: extension(urn:orderbridge:extension:encounter).valueResource
    extension(urn:orderbridge:extension:order).valueReference:     extension(urn:orderbridge:extension:order).valueResource
  elements:
    mimeType:        { each: $document, from: $contentType }
    mimeType (text): { when: $text, value: text/plain }

document-status:
  codes: { cancelled: entered in error }
