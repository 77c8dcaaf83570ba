# The compilers, and the oldest systems that the package runs on.
c_compiler_version:
  - if: linux
    then: "14"
cxx_compiler_version:
  - if: linux
    then: "14"
c_stdlib:
  - if: linux
    then: sysroot
  - if: osx
    then: macosx_deployment_target
  - if: win
    then: vs
c_stdlib_version:
  - if: linux
    then: "2.28"
  - if: osx
    then: "11.0"
