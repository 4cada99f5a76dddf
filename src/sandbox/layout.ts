import type { MountSettings } from 'dockerode';

/** Where things are inside the sandbox. */
export const WORKSPACE = '/workspace';
export const HOME = '/home/claude';
export const GIT_CONFIG = `${HOME}/.gitconfig`;
export const OWN_FOLDER = '/etc/agent-vault';
export const CA_FILE = `${OWN_FOLDER}/ca.pem`;
/** The system's roots, the user's own, and the run's CA. */
export const BUNDLE_FILE = `${OWN_FOLDER}/bundle.pem`;
/** The same, as Java reads it. */
export const JAVA_STORE = `${OWN_FOLDER}/cacerts`;

/** A file or folder of the host, as the sandbox shows it. Both paths are absolute. */
export interface Mount {
  source: string;
  target: string;
  readOnly: boolean;
}

export interface Owner {
  uid: number;
  gid: number;
}

/** The image's own files at the target stay out of the volume. */
export function volumeMount(Source: string, Target: string): MountSettings {
  const VolumeOptions = { NoCopy: true } as MountSettings['VolumeOptions'];
  return { Type: 'volume', Source, Target, VolumeOptions };
}
