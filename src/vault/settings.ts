// What is plainly a setting. In the vault it would be hidden in every file, and the app would break.

const SECRET_NAME =
  /KEY|TOKEN|SECRET|PASS|PWD|CREDENTIAL|SALT|PRIVATE|AUTH(?!OR)|DSN|WEBHOOK|SIGN|PIN\b|PHRASE|MNEMONIC|SEED/i;
const SETTING_NAME =
  /(?:^|_)(?:LEVEL|MODE|ENV|ENVIRONMENT|STAGE|HOST|HOSTNAME|DOMAIN|PORT|REGION|ZONE|TZ|TIMEZONE|LOCALE|LANG|LANGUAGE|NAME|TITLE|MODEL|VERSION|DRIVER|PROVIDER|CONNECTION|CHANNEL|STORE|MAILER|FORMAT|DIR|PATH|FILE|BUCKET|PREFIX|DATABASE|TIMEOUT|TTL|LIFETIME|EXPIRY|EXPIRES_IN|LIMIT|SIZE|MS|SECONDS|ENABLED|EMAIL|FROM|ADDRESS|URL|URI|ORIGINS?|ENDPOINT)$/i;
const URL_PARTS = /^[a-z][a-z\d+.-]*:\/\/[\w.:[\]-]*(\/[\w./-]*)?$/i;

/** Made of words and numbers, where a key or a token has letters and digits mixed. */
function isWords(text: string): boolean {
  const isWord = (word: string) =>
    /^(?:[A-Z]?[a-z]{1,20}|[A-Z]{1,12}|(?:[A-Z][a-z]{2,15}){2,4})?\d{0,8}[a-z]{0,2}$/.test(word);
  return text.length <= 200 && text.split(/[\s.,:/@_-]+/).every(isWord);
}

/** When in doubt, it is no setting. */
export function isSetting(name: string, value: string): boolean {
  const urls = value.split(/\s*,\s*/).map((one) => URL_PARTS.exec(one));
  // Such a URL has no user, password or query. A webhook's has its secret in its path.
  if (urls.every(Boolean))
    return urls.every((url) => isWords(url?.[1] ?? '')) && !/WEBHOOK|SECRET/i.test(name);
  if (value.includes('://')) return false;
  return SETTING_NAME.test(name) && !SECRET_NAME.test(name.replace(/^AUTH/i, '')) && isWords(value);
}
