// The part of xml-encryption that we use. The published types are for an older version.
declare module 'xml-encryption' {
  export interface EncryptOptions {
    rsa_pub: import('node:crypto').KeyObject
    pem: string
    keyEncryptionAlgorithm: string
    encryptionAlgorithm?: string
    disallowEncryptionWithInsecureAlgorithm?: boolean
    warnInsecureAlgorithm?: boolean
  }
  type Callback = (error: Error | null, result: string) => void
  const library: {
    encrypt(content: string, options: EncryptOptions, callback: Callback): void
    encryptKeyInfo(key: Buffer, options: EncryptOptions, callback: Callback): void
  }
  export default library
}
