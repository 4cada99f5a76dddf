export interface AwsCredentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

/** A service of the type aws-sigv4. A list that is left out admits all. */
export interface AwsService {
  name: string;
  regions: string[] | undefined;
  services: string[] | undefined;
  /** The calls that may make credentials, such as `sts:AssumeRole`. */
  mint: string[];
}

export interface CredentialSource {
  /** What the log names. */
  keys: string[];
  /** An error that has a `hint` is told to the agent. */
  get: () => Promise<AwsCredentials>;
}
