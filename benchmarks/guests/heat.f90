! Heat flows through a plate of uneven conductivity. Each implicit time step is solved by preconditioned conjugate
! gradients, in the manner of SPECfp95's solvers.
!
!   heat POINTS STEPS
program heat
  implicit none
  integer, parameter :: dp = kind(1.0d0)
  integer :: n, steps, step, iterations, i, j
  character(len=16) :: argument
  real(dp), allocatable :: temperature(:, :), east(:, :), north(:, :), diagonal(:, :)

  call get_command_argument(1, argument)
  read (argument, *) n
  call get_command_argument(2, argument)
  read (argument, *) steps

  allocate (temperature(0:n + 1, 0:n + 1), east(0:n, 0:n), north(0:n, 0:n), diagonal(n, n))
  temperature = 0
  do j = 0, n
    do i = 0, n
      east(i, j) = 4 + 3*sin(0.11_dp*i)*cos(0.07_dp*j)
      north(i, j) = 4 + 3*cos(0.05_dp*i)*sin(0.13_dp*j)
    end do
  end do
  diagonal = 1 + east(1:n, 1:n) + east(0:n - 1, 1:n) + north(1:n, 1:n) + north(1:n, 0:n - 1)

  do step = 1, steps
    ! A torch circles the middle of the plate.
    i = nint(n*(0.5_dp + 0.3_dp*cos(0.4_dp*step)))
    j = nint(n*(0.5_dp + 0.3_dp*sin(0.4_dp*step)))
    temperature(i, j) = temperature(i, j) + 1000
    call advance(iterations)
    print '(a, i4, a, i4, a, es23.15)', 'step', step, ':', iterations, ' iterations, peak', maxval(temperature)
  end do

contains

  subroutine multiply(field, image)
    real(dp), intent(in) :: field(0:n + 1, 0:n + 1)
    real(dp), intent(out) :: image(n, n)
    integer :: x, y

    !$omp parallel do private(x)
    do y = 1, n
      do x = 1, n
        image(x, y) = diagonal(x, y)*field(x, y) - east(x, y)*field(x + 1, y) - east(x - 1, y)*field(x - 1, y) &
                      - north(x, y)*field(x, y + 1) - north(x, y - 1)*field(x, y - 1)
      end do
    end do
  end subroutine multiply

  subroutine advance(taken)
    integer, intent(out) :: taken
    real(dp), allocatable :: residual(:, :), direction(:, :), image(:, :)
    real(dp) :: energy, previous, length

    allocate (residual(n, n), direction(0:n + 1, 0:n + 1), image(n, n))
    call multiply(temperature, image)
    residual = temperature(1:n, 1:n) - image
    direction = 0
    previous = 1
    do taken = 0, 500
      image = residual/diagonal
      energy = sum(residual*image)
      if (energy < 1.0e-8_dp) exit
      direction(1:n, 1:n) = image + energy/previous*direction(1:n, 1:n)
      call multiply(direction, image)
      length = energy/sum(direction(1:n, 1:n)*image)
      temperature(1:n, 1:n) = temperature(1:n, 1:n) + length*direction(1:n, 1:n)
      residual = residual - length*image
      previous = energy
    end do
  end subroutine advance

end program heat
