// What we use of node-postgres, which has no types for these two modules.
declare module 'pg/lib/crypto/sasl.js' {
  import type { TLSSocket } from 'node:tls';

  interface Session {
    mechanism: string;
    response: string;
  }

  const sasl: {
    startSession(mechanisms: string[], stream?: TLSSocket): Session;
    continueSession(
      session: Session,
      password: string,
      serverData: string,
      stream?: TLSSocket,
    ): Promise<void>;
    finalizeSession(session: Session, serverData: string): void;
  };
  export default sasl;
}

declare module 'pg/lib/crypto/utils.js' {
  const utils: {
    postgresMd5PasswordHash(user: string, password: string, salt: Buffer): Promise<string>;
  };
  export default utils;
}
