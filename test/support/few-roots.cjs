// Makes the system seem to have one root certificate. The proxy and each of its clients would spend
// 70 ms on the others, and no test needs them.
const fs = require('node:fs');

const END = '-----END CERTIFICATE-----';
const { readFileSync } = fs;
fs.readFileSync = (path, ...more) => {
  const content = readFileSync(path, ...more);
  const isRoots = ['/etc/ssl/certs/ca-certificates.crt', '/etc/ssl/cert.pem'].includes(path);
  return isRoots ? content.slice(0, content.indexOf(END) + END.length) : content;
};
