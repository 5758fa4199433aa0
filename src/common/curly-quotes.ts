/** YAML takes a word processor's quotes for letters, so a value between them matches nothing. */
export const CURLY_QUOTED = /^[“‘„«].*[”’“»]$/;

/** What to say after a value that matches `CURLY_QUOTED`. */
export const CURLY_QUOTES_WARNING =
  'has curly quotes, which count as part of it; type straight ones';
