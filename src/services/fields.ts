// The fields that the services file and its kinds of credential share.
import * as v from 'valibot';
import { matching, text } from '../files/yaml.js';
import { isKey, keyForVariable } from '../vault/keys.js';

export const namesSecret = (name: string) =>
  (/^[A-Z][A-Z0-9_]*$/.test(name) || isKey(name)) && isKey(keyForVariable(name));
export const NAMING = 'must name a secret, as in STRIPE_KEY or stripe-key, and not hold its value';
export const key = v.pipe(text, v.check(namesSecret, NAMING), v.transform(keyForVariable));
export const line = matching(/^\P{Cc}*$/u, 'must be one line');
