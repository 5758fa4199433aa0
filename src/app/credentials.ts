/** Reads the secrets with which the bridge logs in to a FHIR server. */
import { z } from 'zod';
import type { Credentials } from '../outbox/destination.js';
import type { SettingPath } from './config-file.js';
import type { SettingsChecker } from './settings-checker.js';
import type { AuthOptions } from './options.js';
import { httpUrl } from './values.js';

const GOOGLE_SCOPE = 'https://www.googleapis.com/auth/cloud-healthcare';

/** What the bridge needs of a Google service account's key file. */
const serviceAccountKey = z.object({
  client_email: z.string(),
  private_key_id: z.string(),
  private_key: z.string(),
  token_uri: httpUrl,
});

/** A destination's `auth` with its secrets read. Faults go to `checker`. */
export function credentialsOf(
  auth: AuthOptions,
  at: SettingPath,
  checker: SettingsChecker,
): Credentials | undefined {
  switch (auth.type) {
    case 'bearer':
      return { ...auth, token: checker.secret([...at, 'token'], auth.token).trim() };
    case 'basic':
      return { ...auth, password: checker.password([...at, 'password'], auth.password) };
    case 'oauth2':
      return {
        ...auth,
        clientSecret: checker.password([...at, 'clientSecret'], auth.clientSecret),
      };
    case 'smart':
      return { ...auth, privateKey: checker.privateKey([...at, 'privateKey'], auth.privateKey) };
    case 'google':
      return serviceAccountOf(auth, [...at, 'serviceAccount'], checker);
  }
}

function serviceAccountOf(
  { type, serviceAccount, scope = GOOGLE_SCOPE }: Extract<AuthOptions, { type: 'google' }>,
  at: SettingPath,
  checker: SettingsChecker,
): Credentials | undefined {
  const text = checker.secret(at, serviceAccount).trim();
  if (text === '') return undefined;
  try {
    const key = serviceAccountKey.parse(JSON.parse(text));
    const privateKey = checker.privateKey(at, key.private_key);
    return {
      type,
      scope,
      privateKey,
      tokenUrl: key.token_uri,
      clientId: key.client_email,
      keyId: key.private_key_id,
    };
  } catch {
    // The parser's own message may quote the key.
    checker.fault(at, 'this is not the JSON key file of a service account');
    return undefined;
  }
}
